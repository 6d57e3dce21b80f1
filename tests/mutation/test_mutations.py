"""Keeps the list of mutations in step with the sources, without building any mutant."""
import runpy
from pathlib import Path


def test_each_mutation_changes_one_place_in_its_file():
    module = runpy.run_path(str(Path(__file__).with_name("mutations.py")))
    for mutation in module["MUTATIONS"]:
        assert mutation.apply() != (module["ROOT"] / mutation.path).read_text(), mutation.name
