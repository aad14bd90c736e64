"""The `spikegap` command."""


def main() -> None:
    # Spawned workers import the launcher again, and need none of this.
    from service.cli.app import run

    run()
