"""How time, memory and messages grow with the cores and the ranks."""

import tempfile
from functools import partial
from pathlib import Path

from peer import ONE_LEVEL
from timing import check, command_for, execute, medians, raspen, summary_in, table

BRATU = "benchmarks/bratu-schwarz"
CUBE = ("Dimension=3", "Model/Lambda=5", "Model/Initial value=0")


def cores() -> str:
    rows = []
    for label, run in (("p-laplace-schwarz", partial(raspen, "benchmarks/p-laplace-schwarz")), ("bratu-schwarz", partial(raspen, BRATU)),
                       ("bratu-schwarz, one level", partial(raspen, BRATU, *ONE_LEVEL))):
        one, threads, ranks = medians(run, partial(run, threads=2), partial(run, ranks=2))
        for timing in (threads, ranks):
            check(timing, one.answer, 1e-6)
        rows.append([label, one.solve, threads.solve, one.solve / threads.solve, ranks.solve, one.solve / ranks.solve])
    return table(["Solve", "One core, s", "Two threads, s", "Speed-up", "Two ranks, s", "Speed-up"], rows)


def large() -> str:
    rows = []
    for label, problem in (("3168^2", ("N=3168",)), ("100^3", ("N=100", *CUBE))):
        timing = raspen(BRATU, *problem, "Schwarz/Subdomains=auto", "Schwarz/Coarse space=mesh", threads=2)
        rows.append([label, timing.unknowns, timing.counts, timing.solve, timing.process, timing.megabytes,
                     timing.megabytes * 2 ** 20 / 1000 / timing.unknowns])
    return table(["Cells", "Unknowns", "Steps/solves", "Solve, s", "Process, s", "MB", "kB for each"], rows)


def ranks() -> str:
    """Open MPI's monitoring counts what each rank sends by itself, apart from what collective calls send."""
    rows = []
    for along_x, along_y in ((1, 1), (2, 2), (4, 4), (8, 4)):
        n = along_x * along_y
        with tempfile.TemporaryDirectory() as directory:
            options = {"pml_monitoring_enable": 2, "pml_monitoring_enable_output": 3, "pml_monitoring_filename": f"{directory}/sent",
                       "mpi_yield_when_idle": 1, "btl": "self,vader", "btl_vader_single_copy_mechanism": "none"}
            problem = [f"Mesh/Cells={128 * along_x}, {128 * along_y}", f"Schwarz/Subdomains={4 * along_x}, {4 * along_y}",
                       "Schwarz/Coarse space=mesh", "Output/Format=none"]
            execute(["mpirun", "-np", n, "--oversubscribe", "--bind-to", "none", *[word for item in options.items() for word in ("--mca", *item)],
                     *command_for(BRATU, problem, directory)], 2)
            summary = summary_in(directory)
            sent = [[line.split() for line in file.read_text().splitlines() if line.startswith("E\t")] for file in Path(directory).glob("sent.*.prof")]
        assert len(sent) == n
        # Rank 0 also takes the coarse level. A peer that gets less than 4 kB shares no subdomain.
        neighbours = max(sum(int(words[3]) >= 4000 for words in lines) for lines in sent)
        messages, kilobytes = (max(sum(int(words[column]) for words in lines) for lines in sent) for column in (5, 3))
        rows.append([n, summary["subdomains"], f"{summary['iterations']}/{summary['subdomain_solves']}", summary["peak_memory_mb"],
                     neighbours, messages, kilobytes // 1000])
    return table(["Ranks", "Subdomains", "Steps/solves", "Peak MB", "Neighbours", "Messages", "kB"], rows)
