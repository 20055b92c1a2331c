rule table:
    input:
        flow.inputs("table"),
    output:
        RESULTS / "tables/{name}.csv",
    wildcard_constraints:
        name=flow.sweep_names,
    localrule: True
    message:
        "table {output}"
    run:
        flow.make("table", wildcards)


rule answer:
    """Makes thresholds and indices targets. The rule for the table writes them too."""
    input:
        flow.answer_inputs,
    output:
        RESULTS / "{kind}/{name}.csv",
    wildcard_constraints:
        kind=flow.answers,
        name=flow.sweep_names,
    localrule: True
    message:
        "{wildcards.kind} {output}"
    run:
        flow.make("table", wildcards)


rule figure:
    """A paper's figure, or a sweep's own picture."""
    input:
        flow.inputs("figure"),
    output:
        RESULTS / "figures/{name}.png",
        RESULTS / "figures/{name}.pdf",
    wildcard_constraints:
        name=flow.figure_names,
    priority: -1  # They keep the cores busy while rounds and claims run one after another.
    localrule: True
    message:
        "figure {output[0]}"
    run:
        flow.make("figure", wildcards)


rule claims:
    input:
        flow.inputs("claims"),
    output:
        RESULTS / "claims.csv",
    localrule: True
    message:
        "claims {output}"
    run:
        flow.make("claims", wildcards)


rule report:
    input:
        flow.inputs("report"),
    output:
        RESULTS / "report.html",
    localrule: True
    message:
        "report {output}"
    run:
        flow.make("report", wildcards)
