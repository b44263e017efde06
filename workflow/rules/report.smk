# What `snakemake --report` shows. The rules are made from tables, so their outputs are marked afterwards.
from snakemake.io import IOFile

from lrdpg.pipeline.stages.table import PLOTS

CAPTIONS = workflow.current_basedir.join("../report")
SHOWN = {
    "report.html": {"category": "Overview", "labels": {"result": "Interactive report"}},
    "summary.tsv": {"category": "Overview", "labels": {"result": "Summary table"}},
    **{
        f"{plot}.svg": {
            "category": "Plots",
            "subcategory": "{dataset}",
            "labels": {"run": "{folder}", "plot": title},
        }
        for plot, title in PLOTS.items()
    },
}


report: "../report/workflow.rst"


for defined in workflow.rules:
    for result in defined.output:
        # A workflow that imports this one has rules of its own.
        if defined.basedir == workflow.current_basedir and Path(result).name in SHOWN:
            marked = report(
                result.file, CAPTIONS.join(f"{Path(result).stem}.rst"), **SHOWN[Path(result).name]
            )
            result.clone_flags(IOFile(marked, rule=defined))
