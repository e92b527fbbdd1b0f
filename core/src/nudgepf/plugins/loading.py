"""Loading entry points one by one, so that a broken plugin takes nothing else down with it."""

from importlib.metadata import EntryPoint

import pluggy

from nudgepf import __version__
from nudgepf.errors import NudgepfError, suggestion
from nudgepf.plugins.hooks import PROJECT, Hooks

CORE = "nudgepf-core"
_HOOKS = [name for name in vars(Hooks) if name.startswith(PROJECT)]


def new_manager() -> pluggy.PluginManager:
    manager = pluggy.PluginManager(PROJECT)
    manager.add_hookspecs(Hooks)
    return manager


def metadata_of(entry: EntryPoint) -> tuple[str, str, list[str]]:
    """The name, version and requirements of a plugin's distribution."""
    try:
        found = entry.dist.metadata if entry.dist else None
    except (OSError, TypeError, ValueError):  # which of these depends on Python's version
        found = None
    if found is None or "Name" not in found or "Version" not in found:
        raise NudgepfError("its METADATA file is missing or damaged. Reinstall it, or remove it")
    return found["Name"], found["Version"], found.get_all("Requires-Dist") or []


def load(entry: EntryPoint, requirements: list[str]) -> object:
    """Import a plugin, once it is known to fit this core."""
    _check_core_version(requirements)
    try:
        return entry.load()
    except (Exception, SystemExit) as error:
        raise NudgepfError(f"it failed to import ({cause(error)})") from error


def vetted(plugin: object) -> pluggy.PluginManager:
    """A manager that holds this plugin alone. Raises if one of its hooks is not ours."""
    manager = new_manager()
    try:
        manager.register(plugin)
        for name in dir(plugin):
            if name.startswith(f"{PROJECT}_") and callable(getattr(plugin, name)):
                _check_hook(manager, plugin, name)
        manager.check_pending()
    except pluggy.PluginValidationError as error:
        raise NudgepfError(" ".join(str(error).split())) from error
    except NudgepfError:
        raise
    except Exception as error:
        raise NudgepfError(f"its hooks cannot be read ({cause(error)})") from error
    if not manager.get_hookcallers(plugin):
        raise NudgepfError(
            f"it has no hook. Mark one of {', '.join(_HOOKS)} with @nudgepf.hookimpl, "
            "in the module that its entry point names"
        )
    return manager


def cause(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def _check_hook(manager: pluggy.PluginManager, plugin: object, name: str) -> None:
    options = manager.parse_hookimpl_opts(plugin, name)
    if options is None:
        if name in _HOOKS:
            raise NudgepfError(f"its hook '{name}' lacks the decorator @nudgepf.hookimpl")
    elif not options.get("optionalhook") and (options.get("specname") or name) not in _HOOKS:
        raise NudgepfError(f"there is no hook '{name}'. {suggestion(name, _HOOKS)}")


def _check_core_version(requirements: list[str]) -> None:
    for text in requirements:
        # The usual requirement needs no parser, which is slow to import.
        if not text.lower().startswith(PROJECT) or text.endswith(f">={__version__}"):
            continue
        from packaging.requirements import InvalidRequirement, Requirement
        from packaging.utils import canonicalize_name

        try:
            needed = Requirement(text)
        except InvalidRequirement:
            raise NudgepfError(f"its requirement '{text}' cannot be read") from None
        applies = needed.marker is None or needed.marker.evaluate({"extra": ""})
        fits = needed.specifier.contains(__version__, prereleases=True)
        if canonicalize_name(needed.name) in (CORE, PROJECT) and applies and not fits:
            raise NudgepfError(
                f"it needs {CORE}{needed.specifier}, but {__version__} is installed. "
                f"Upgrade {CORE}, or install a version of the plugin that fits"
            )
