"""Names the package of a system library that the extension could not load."""

_PACKAGES = {
    "libCbc": "coinor-libcbc3",
    "libCgl": "coinor-libcgl1",
    "libClp": "coinor-libclp1",
    "libOsiClp": "coinor-libclp1",
    "libOsi": "coinor-libosi1v5",
    "libCoinUtils": "coinor-libcoinutils3v5",
    "libcctz": "libcctz2",
    "libfmt": "libfmt9",
    "libgomp": "libgomp1",
}


def explain(error: ImportError) -> str:
    for library, package in _PACKAGES.items():
        if library in str(error):
            return f"switchfleet needs the system library {library}. On Debian: sudo apt-get install {package}"
    return f"switchfleet's compiled module cannot be loaded ({error}); install it again with pip"
