"""The example scenarios that ship with the package."""

from pathlib import Path

from truck_fleet_planner.formats.files import FilePath

_PACKAGE = Path(__file__).resolve().parents[1]
# An installed package holds them itself; in a source tree they lie beside it.
_FOLDERS = (_PACKAGE / "scenarios", _PACKAGE.parent / "scenarios")


def bundled_scenarios() -> dict[str, Path]:
    """Return the bundled scenarios' files by name."""
    folder = next(filter(Path.is_dir, _FOLDERS), _FOLDERS[0])
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def find_scenario(name: FilePath) -> Path:
    """Return the file of that name or else, for a bare name such as `depot`, the bundled one."""
    path = Path(name)
    return path if path.is_file() else bundled_scenarios().get(str(name), path)
