"""Write the example files from simstudy's own generators: python examples/make.py [FOLDER]

Nobody in them is real. The true coefficients are in README.md, beside this file.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from simstudy.scenarios.assay import serial_dilution
from simstudy.scenarios.calibration import calibration_study
from simstudy.scenarios.haplotype import continuous_study
from simstudy.scenarios.matched import hormone_study, matched_sets
from simstudy.scenarios.matched_calibration import surrogate_study
from simstudy.scenarios.regression import error_prone_cohort
from simstudy.scenarios.sources import dietary_study
from simstudy.scenarios.violations import assay_plate

SEED = 2001
Tables = dict[str, pd.DataFrame]


def matched(rng: np.random.Generator) -> Tables:
    study, _ = hormone_study(rng, sets=300)
    sets = pd.DataFrame(study.to_columns()).rename(
        columns={"beta_t": "testosterone", "beta_d": "dht", "beta_h": "height"}
    )
    sets["height"] = (sets["height"] + 174).round()
    sets["education"] = np.select(
        [sets.pop("beta_1") == 1, sets.pop("beta_2") == 1], ["secondary", "university"], "primary"
    )
    sets.loc[[10, 51], "height"] = np.nan
    markers = ["testosterone", "dht"]
    covariance = pd.DataFrame(study.error_covariance[:2, :2], columns=markers)
    covariance.insert(0, "term", markers)

    pairs, _ = matched_sets(
        rng, sets=200, beta=[0.6], sds=[1], means=[5], occasion_covariance=[[0]], names=["selenium"]
    )
    replicates = pd.DataFrame(pairs.to_columns())
    true = replicates.pop("selenium")
    for visit in (1, 2):
        replicates[f"selenium_{visit}"] = true + rng.normal(0, 0.6**0.5, len(true))

    diet, _ = surrogate_study(rng, sets=200, m=60)
    tables = {name: pd.DataFrame(columns) for name, columns in diet.to_tables().items()}
    names = dict(zip([*diet.names, *diet.matching_names], ["fibre", "smoker", "age_score"], strict=True))
    return {
        "sets": sets,
        "error_covariance": covariance,
        "variability": variability(rng),
        "replicates": replicates,
        "diet": tables["matched"].rename(columns=names).drop(columns="true_exposure"),
        "diet_calibration": tables["calibration"].rename(columns=names),
    }


def variability(rng: np.random.Generator, people: int = 23, occasions: int = 6) -> pd.DataFrame:
    """Two vials an occasion, spread over batches at random, with the variances of McShane et al. (2001)."""
    vials = pd.MultiIndex.from_product([range(1, people + 1), range(1, occasions + 1), (1, 2)])
    table = vials.to_frame(index=False, name=["person", "occasion", "vial"])
    true = rng.multivariate_normal([6.37, 3.97], [[0.080, 0.075], [0.075, 0.103]], people).repeat(2 * occasions, 0)
    on_the_day = rng.multivariate_normal([0, 0], [[0.026, 0.024], [0.024, 0.032]], people * occasions).repeat(2, 0)
    for k, (name, batches, between, within) in enumerate(
        [("testosterone", 15, 0.0039, 0.0038), ("dht", 12, 0.0037, 0.0077)]
    ):
        batch = rng.permutation(len(table)) % batches
        assay_error = rng.normal(0, between**0.5, batches)[batch] + rng.normal(0, within**0.5, len(table))
        table[name], table[f"batch_{name}"] = true[:, k] + on_the_day[:, k] + assay_error, batch + 1
    return table


def linear(rng: np.random.Generator) -> Tables:
    design = {"covariate": "normal", "rho": 0.4, "gamma_x": 0.5, "sigma2": 0.6, "mean_x": 4.0}

    def tables(study) -> list[pd.DataFrame]:
        names = study.names
        new = {
            names.true: "fat",
            names.surrogate: "waist",
            names.outcomes[0]: "insulin",
            names.covariates[0]: "activity",
        }
        return [pd.DataFrame(columns).rename(columns=new) for columns in study.to_tables().values()]

    cohort = pd.concat(tables(calibration_study(rng, main_size=300, **design)[0]))
    external = tables(calibration_study(rng, calibration="external", calibration_has_z=True, **design)[0])[1].round(4)
    summary = external.cov().rename_axis("variable").reset_index()
    summary.insert(1, "size", len(external))
    summary.insert(2, "mean", external.mean().to_numpy())
    return {
        "cohort": cohort.iloc[rng.permutation(len(cohort))],
        "calibration": external,
        "calibration_summary": summary,
    }


def assay(rng: np.random.Generator) -> Tables:
    tables = serial_dilution(rng, repeats=6, readings=2)[0].to_tables()
    readings = pd.DataFrame(tables["readings"])
    readings["sample"] = [f"serum {code + 1}" for code in pd.factorize(readings["sample"])[0]]
    plate, _ = assay_plate(rng)
    wells = plate.options["readings"].assign(sample=["serum 6", "serum 7", "serum 8", "serum 9"])
    elisa = pd.concat([plate.table, wells])
    return {"standards": pd.DataFrame(tables["standards"]), "readings": readings, "elisa": elisa}


def sources(rng: np.random.Generator) -> Tables:
    study, _ = dietary_study(rng, setting=2, subjects=600, controls_per_case=1, mean_w=0.0)
    names = dict(zip([*study.sources, *study.w_names], ["own", "spouse", "membrane", "age_score"], strict=True))
    return {"study": pd.DataFrame(study.to_columns()).rename(columns=names).sort_values("set", kind="stable")}


def haplotype(rng: np.random.Generator) -> Tables:
    study, _ = continuous_study(
        rng, cases=400, controls=400, frequencies=(0.45, 0.3, 0.25), haplotypes=("00", "01", "11"), risk_haplotype=3,
        eta_2=0.5, replicated=200, missing_loci=0.02,
    )  # fmt: skip
    table = pd.DataFrame({"case": study.status})
    for j, letters in enumerate(("AG", "CT")):
        pairs = np.sort(study.genotypes.alleles[:, j])
        table[f"snp{j + 1}"] = ["" if a < 0 else f"{letters[a]}/{letters[b]}" for a, b in pairs]
    return {"study": table.assign(fat=study.readings[:, 0], fat_again=study.readings[:, 1])}


def logistic(rng: np.random.Generator) -> Tables:
    study, _ = error_prone_cohort(rng, outcome="logistic", people=800, subsample=300, beta_z=0.0)
    names = {"outcome": "stroke", "x_1": "sbp_1", "x_2": "sbp_2", "z": "age_score"}
    return {"cohort": pd.DataFrame(study.to_columns()).rename(columns=names)}


def main(folder: Path) -> None:
    for k, family in enumerate((matched, linear, assay, sources, haplotype, logistic)):
        (folder / family.__name__).mkdir(parents=True, exist_ok=True)
        for name, table in family(np.random.default_rng([SEED, k])).items():
            path = folder / family.__name__ / f"{name}.csv"
            table.round(4).to_csv(path, index=False, float_format="%.10g", lineterminator="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
