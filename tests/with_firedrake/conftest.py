"""These tests need Firedrake. Without it they fail, here, and are never skipped."""

import nudgepf_firedrake  # noqa: F401
