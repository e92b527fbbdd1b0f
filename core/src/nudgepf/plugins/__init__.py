"""How plugins declare their components, and how the core finds them."""
