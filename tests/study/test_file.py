import pytest

import jaxmoea as jm
from jaxmoea.study import read_study
from tests.study.common import study_file

EXAMPLE = """
seeds = 30
generations = 350  # für alle
n_obj = [5, 8]
problems = ["dtlz2", {name = "wfg4", k = 8, n_obj = 5}]
algorithms = ["drea", {name = "moead-dld", theta = 3.0}]
"""


@pytest.fixture
def read(tmp_path):
    return lambda text: read_study(study_file(tmp_path, text))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_from_windows_reads_the_same(tmp_path, encoding):
    text = EXAMPLE.replace("\n", "\r\n").replace("drea", "DrEA").replace("moead-dld", "MOEA/DLD")
    for word in ("seeds", "name", "theta", "dtlz2", "n_obj"):
        text = text.replace(word, word.upper())
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    study = read_study(tmp_path / "s.toml")
    assert list(study.problems) == ["dtlz2 (n_obj=5)", "dtlz2 (n_obj=8)", "wfg4"]
    assert (study.algorithms, study.seeds) == (["drea", "moead-dld"], list(range(30)))
    job = study.jobs[2, 1]
    assert (job.algorithm.theta, job.generations, job.problem.n_var) == (3, 350, 28)


def test_a_papers_protocol(read):
    study = read(
        """
    generations = {3 = 400, 5 = 600}
    n_obj = [3, 5]
    algorithms = [
        {name = "moeadld", label = "DLD", theta = [1, 5], crossover = {name="sbx", bounded=false}},
        {name = "rvea", pop_size = 20},
        "MOEA/D-SAS:no-abs",
        "maoead-dra:pbi",
    ]
    [settings]
    pop_size = {2 = 10, 3 = 91, 5 = 105}
    crossover.eta = 15
    scalarization = "ws"
    [[problems]]
    name = "dtlz1"
    [[problems]]
    name = "zdt1"
    label = "Two"
    n_var = 7
    evaluations = 1000
    settings = {pop_size = 50, dld = {theta = 9, mutation = {eta = 5}}, rvea = {pop_size = 25}}
    """
    )
    assert list(study.problems) == ["dtlz1 (n_obj=3)", "dtlz1 (n_obj=5)", "Two"]
    labels = ["DLD (theta=1)", "DLD (theta=5)", "rvea", "moead-sas:no-abs", "maoead-dra:pbi"]
    assert study.algorithms == labels
    jobs = [[study.jobs[i, j] for j in range(5)] for i in range(3)]
    sizes = [[91, 91, 20, 91, 91], [105, 105, 20, 105, 105], [50, 50, 25, 50, 50]]
    assert [[job.size for job in row] for row in jobs] == sizes
    assert [row[0].generations for row in jobs] == [400, 600, 19]
    assert [row[1].algorithm.theta for row in jobs] == [5, 5, 9]
    dld, _, rvea, sas, dra = (job.algorithm for job in jobs[2])
    assert dld.crossover == jm.SBX(bounded=False) and dld.mutation.eta == 5
    assert rvea.crossover.eta == 15 and isinstance(sas.crossover, jm.DE)
    assert (sas.selection, sas.scalarization, dra.scalarization) == ("random", "ws", "pbi")

    part = study.select(seeds=2, algorithms=["dld", "moead-sas:no-abs"], problems="dtlz1", n_obj=5)
    assert list(part.problems) == ["dtlz1 (n_obj=5)"] and part.seeds == [0, 1]
    assert list(part.jobs.values()) == [jobs[1][0], jobs[1][1], jobs[1][3]]
    with pytest.raises(jm.InputError, match=r"Choose from \[2, 3, 5\]"):
        study.select(n_obj=4)
    with pytest.raises(jm.InputError, match="Did you mean 'rvea'"):
        study.select(algorithms="rvae")


def test_files_are_found_beside_the_study(read, tmp_path):
    (tmp_path / "start.csv").write_text("x1;x0\n0,5;1,5\n")
    study = read("""
    problems = ["model.py:problem"]
    algorithms = "default"
    initial = "start.csv"
    float64 = true
    """)
    assert study.problems["bowls"].lower.dtype == "float64" and study.float64
    assert study.jobs[0, 0].initial.tolist() == [[1.5, 0.5]]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("seed = 3", "Unknown key 'seed'. Did you mean 'seeds'"),
        ("seeds = 3\nSeeds = 4", "seeds is given twice"),
        ("seeds = 0", "seeds must be a whole number"),
        ("generations = 5\nevaluations = 500", "not both"),
        ("generations = {5 = 100}", "generations has no value for 3 objectives"),
        ("float64 = True", "true and false in lower case"),
        ("track = igd", "Put names in quotes"),
        ("track = \u201cigd\u201d", "straight quotes"),
        ('track = "idg"', "Unknown metric 'idg'"),
        ("n_obj = []", "n_obj must be a whole number"),
        ("problems = []", "There are no problems"),
        (
            'problems = ["zdt1", "dtzl2"]',
            "problem 2: Unknown problem 'dtzl2'. Did you mean 'dtlz2'",
        ),
        ('problems = [{name = "zdt1", n_obj = 3}]', "always 2"),
        ('problems = [{name = "zdt1", n_vars = 3}]', "Did you mean 'n_var'"),
        ("problems = [3]", "must be a name, or a table"),
        ('problems = ["model.py:problm"]', "Did you mean 'problem'"),
        ('problems = ["model.py:bowls"]', "Wrap objectives as"),
        ('problems = ["absent.py:problem"]', "Cannot read"),
        ('problems = [{name = "zdt1", settings = {alpha = [1, 2]}}]', "alpha is a list here"),
        ('problems = [{name = "zdt1", settings = {rvae = {alpha = 1}}}]', "Did you mean 'rvea'"),
        ('algorithms = ["rvea", "RVEA"]', "Two algorithms are called 'rvea'"),
        ('algorithms = [{name = "rvea", alpah = 1}]', "Did you mean 'alpha'"),
        ('algorithms = [{name = "rvea", alpha = "2"}]', "alpha must be a number"),
        ('algorithms = [{name = "rvea", crossover = "sbz"}]', "Did you mean 'SBX'"),
        ('algorithms = [{name = "rvea", crossover = {et = 3}}]', "Did you mean 'eta'"),
        ("settings = {popsize = 10, aplha = 3}", "Did you mean 'alpha'"),
    ],
)
def test_a_mistake_is_named(read, line, message):
    usual = ['problems = ["dtlz2"]', 'algorithms = ["rvea"]']
    lines = [other for other in usual if other.split()[0] != line.split()[0]]
    with pytest.raises(jm.InputError, match=f"study.toml: .*{message}"):
        read("\n".join([*lines, line]))
