"""Reading and writing PyPSA networks."""

import tempfile
from pathlib import Path

import pypsa

from firmcap.errors import InputError
from firmcap.files import atomic_path
from firmcap.inputs.network_folder import write_plain_copy


def read_network(path: str | Path) -> pypsa.Network:
    """Load a PyPSA netCDF file or CSV folder from the local disk."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if not path.is_dir():
        return _imported(path, path)
    if not (path / "buses.csv").is_file():
        raise InputError(f"{path}: buses.csv: missing, so this is not a PyPSA CSV folder")
    with tempfile.TemporaryDirectory(prefix="firmcap-") as copy:
        write_plain_copy(path, Path(copy))
        return _imported(Path(copy), path)


def _imported(path: Path, source: Path) -> pypsa.Network:
    network = pypsa.Network()
    try:
        # PyPSA would otherwise ask the internet whether a newer version of it exists.
        with pypsa.option_context("general.allow_network_requests", False):
            if path.is_dir():
                network.import_from_csv_folder(path.resolve())
            else:
                network.import_from_netcdf(path.resolve())
    except Exception as error:  # PyPSA passes on whatever pandas, xarray or netCDF4 raise
        kind = "CSV folder" if path.is_dir() else "netCDF file"
        cause = (str(error).strip() or type(error).__name__).splitlines()[0].split(". ")[0]
        raise InputError(f"{source}: cannot be read as a PyPSA {kind}: {cause}") from error
    if network.buses.empty:
        raise InputError(f"{source}: buses: there are none, so this is not a PyPSA network")
    return network


def check_destination(path: str | Path) -> None:
    """Refuse, before any work is done, a path that `write_network` would refuse."""
    path = Path(path)
    if path.suffix == ".nc" and path.is_dir():
        raise InputError(f"{path}: is a folder; a name that ends in .nc must be a file")
    if path.suffix != ".nc" and path.exists() and (path.is_file() or any(path.iterdir())):
        raise InputError(f"{path}: exists; give a file name that ends in .nc, or a new folder for CSV files")


def write_network(network: pypsa.Network, path: str | Path) -> None:
    """Store a network as netCDF if the name ends in .nc, and otherwise as a new CSV folder."""
    check_destination(path)
    with atomic_path(path) as scratch:
        if scratch.suffix == ".nc":
            network.export_to_netcdf(scratch, compression={"zlib": True, "complevel": 1})
        else:
            network.export_to_csv_folder(scratch)
