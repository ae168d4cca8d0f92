"""The matrix exam on real backgrounds and peak shapes other than its own, with its own bars.

    python benchmarks/matrix_backgrounds.py [--shared ../shared] [--seed 1 2 3]

Each background is averaged so that its own peaks are about as wide as the added ones. It exits with 1 on a miss.
"""

import argparse
import importlib
import sys
import tempfile
from pathlib import Path
from types import ModuleType

AIA, CHEMSTATION = "formats/andi-chromatography/aia/", "formats/chemstation/"
# A file, the points to use, how many to average, and for mass spectra three ions.
DETECTOR_TRACES = (
    (AIA + "CAL_3.CDF", slice(500, 4400), 1),
    (AIA + "AAA250PM.CDF", slice(500, 8900), 5),
    (AIA + "Thru-Put Systems/tgnthplas.cdf", slice(1500, 15500), 4),
    (CHEMSTATION + "179-GC-FID.D", slice(8000, 43000), 4),
    (CHEMSTATION + "081-GC-FID.D", slice(2000, 11900), 2),
    (CHEMSTATION + "030-LC-VWD.D", slice(100, 2050), 1),
    ("formats/openlab-dx/FKB-FA-060-RI.dx", slice(12000, 37000), 2),
    ("formats/andi-chromatography/cheminfo/agilent-gcms-tic.cdf", slice(50, 1600), 1),
)
ION_TRACES = (
    ("formats/andi-ms/agilent-gcms.cdf", slice(400, 6300), 1, (44, 207, 40)),
    (CHEMSTATION + "002-GC-MS.D", slice(100, 3100), 1, (43, 93, 119)),
    ("formats/mzml/FKB-FA-060-RI.mzML", slice(50, 1850), 1, (41, 43, 42)),
    ("formats/andi-ms/agilent-ms.cdf", slice(300, 2330), 3, (1032, 1046, 1292)),
)
# A file and the time of an isolated peak in it, in seconds.
SHAPES = (
    *(("formats/andi-chromatography/cheminfo/agilent-hplc.cdf", apex_s) for apex_s in (196.4, 527.6)),
    *((AIA + "PerkinElmer/SOLV001.CDF", apex_s) for apex_s in (171.6, 447.4)),
    *((CHEMSTATION + "179-GC-FID.D", apex_s) for apex_s in (776.4, 1124.4)),
    (AIA + "Varian/VARIAN1.CDF", 266.7),
    (AIA + "PerkinElmer/SOLV001.CDF", 68.0),
)


def other_material(shared: Path) -> ModuleType:
    sys.path.insert(0, str(shared / "tools"))
    exam = importlib.import_module("matrix_exam")
    exam.DETECTOR_TRACES, exam.ION_TRACES, exam.SHAPES = DETECTOR_TRACES, ION_TRACES, SHAPES
    return exam


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--shared", type=Path, default=Path(__file__).resolve().parents[2] / "shared")
    parser.add_argument("--seed", type=int, nargs="+", default=[1, 2, 3])
    arguments = parser.parse_args()
    exam = other_material(arguments.shared)
    with tempfile.TemporaryDirectory() as scratch:
        kinds = [kind for kind in exam.BARS if kind != "pair sum"]
        sys.exit(not exam.sit(Path(scratch), arguments.shared, arguments.seed, kinds))


if __name__ == "__main__":
    main()
