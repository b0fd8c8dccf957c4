"""This very installation of plr-notebook as a wheel, so that a download installs without any package index for it."""

import base64
import hashlib
import re
import zipfile
from collections.abc import Iterator
from importlib import metadata
from pathlib import Path

import plr_notebook
from plr_notebook.core.errors import PLRError
from plr_notebook.report.glossary import glossary_file

_NAME = f"plr_notebook-{plr_notebook.__version__}"
_WHEEL = "Wheel-Version: 1.0\nGenerator: plr-notebook\nRoot-Is-Purelib: true\nTag: py3-none-any\n"


def write_wheel(folder: Path) -> Path:
    files = dict([*_package(), *_description()])
    record = f"{_NAME}.dist-info/RECORD"
    lines = [f"{name},sha256={_digest(content)},{len(content)}\n" for name, content in files.items()]
    files[record] = "".join([*lines, f"{record},,\n"]).encode()
    path = folder / f"{_NAME}-py3-none-any.whl"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


def _package() -> Iterator[tuple[str, bytes]]:
    package = Path(plr_notebook.__file__).parent
    for path in sorted(package.rglob("*")):
        inside = path.relative_to(package.parent)
        if path.is_file() and not any(part.startswith((".", "__pycache__")) for part in inside.parts):
            yield inside.as_posix(), path.read_bytes()
    if not (package / "templates").is_dir():  # a checkout has these beside the package
        yield f"{package.name}/report/glossary.md", glossary_file().read_bytes()
        for path in sorted(package.parent.glob("notebooks/*.ipynb")):
            yield f"{package.name}/templates/{path.name}", path.read_bytes()


def _description() -> Iterator[tuple[str, bytes]]:
    try:
        installed = metadata.distribution("plr-notebook")
    except metadata.PackageNotFoundError:
        raise PLRError(
            "plr-notebook is not installed, so it cannot be packed. Run pip install on its folder."
        ) from None
    # An editable install keeps the version that it was made with.
    version = f"Version: {plr_notebook.__version__}"
    about = re.sub(r"^Version: .*", version, installed.read_text("METADATA") or "", count=1, flags=re.MULTILINE)
    texts = {name: installed.read_text(name) for name in ("entry_points.txt", "licenses/LICENSE")}
    for name, text in {"METADATA": about, "WHEEL": _WHEEL, **texts}.items():
        if text:
            yield f"{_NAME}.dist-info/{name}", text.encode()


def _digest(content: bytes) -> str:
    return base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
