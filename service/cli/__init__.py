"""The `spikegap` command."""

import os


def main() -> None:
    # BLAS threads spin while they wait for each other, which makes them many times slower once anything else wants a
    # core. The service spreads work over threads of its own instead. NumPy reads these as it is imported.
    for library in ("OPENBLAS", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")

    from service.cli.app import run

    run()
