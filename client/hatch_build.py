"""Adds the client's source and the licence, which lie outside this folder, to its wheel and source archive."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class SharedSource(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        here = Path(self.root)
        # An unpacked source archive has its own copies.
        top = here if (here / "spikegap").is_dir() else here.parent
        build_data["force_include"][str(top / "spikegap")] = "spikegap"
        place = "extra_metadata" if self.target_name == "wheel" else "force_include"
        build_data[place][str(top / "LICENSE")] = "LICENSE"
