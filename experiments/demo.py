"""`make demo`: the five headline algorithms on a benchmark and on an engineering design."""

from pathlib import Path

import jaxmoea as jm


def main() -> None:
    problems = {"DTLZ2, 5 objectives": jm.get_problem("dtlz2", n_obj=5), "car side impact": "cre31"}
    algorithms = {name: jm.get_algorithm(name) for name in jm.list_algorithms()[:5]}
    # Its paper normalises where objectives differ in scale, as the car's do.
    algorithms["moead-dld"] = jm.MOEADLD(normalize=True)
    print(
        f"Running {len(algorithms)} algorithms on {len(problems)} problems with 10 seeds each ..."
    )
    runs = jm.sweep(problems, algorithms, seeds=10, generations=350)
    print(runs.table())
    print("moead-dld ran with normalize=True.")

    folder = Path("out/demo")
    folder.mkdir(parents=True, exist_ok=True)
    for label, file in zip(problems, ["dtlz2.png", "car.png"], strict=True):
        runs.plot_fronts(label).savefig(folder / file, dpi=130)
        print(f"Saved {folder / file}")


if __name__ == "__main__":
    main()
