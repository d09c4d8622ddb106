"""Tell one state of the package's source from another, since a checkout changes within a version."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

PACKAGE = Path(__file__).parent


def digest_of(paths: Iterable[Path]) -> str:
    source = b"".join(path.read_bytes() for path in paths)
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()


# Taken as the solvers are imported. A long-lived process may see the files upgraded under it.
PACKAGE_DIGEST = digest_of(
    path for path in sorted(PACKAGE.rglob("*.py")) if "bundled" not in path.parts[-3:-1]
)
