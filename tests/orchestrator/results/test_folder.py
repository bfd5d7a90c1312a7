from motefield.orchestrator.results.folder import RunFolder
from motefield.orchestrator.scenario.load import load_scenario
from tests.own import write


def test_saving_a_scenario_again_keeps_the_code_that_ran(tmp_path):
    file = write(tmp_path, "class Mine(mf.Scheme): pass")
    scenario, ran = load_scenario("thesis", [f"tracker.scheme={file}:Mine"]), file.read_text()
    folder = RunFolder.create(tmp_path / "run")
    folder.write_scenario(scenario)
    saved = folder.scenario.read_text()
    file.write_text("half an edit (")
    folder.write_scenario(scenario)
    # The orchestrator's container plays the folder's own copy.
    RunFolder(folder.path).write_scenario(load_scenario(str(folder.scenario)))
    assert (folder.path / "inputs/0/mine.py").read_text() == ran
    assert folder.scenario.read_text() == saved
