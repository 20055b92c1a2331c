checkpoint round:
    """With `precision` or `threshold`, the values of one round decide the chunks of the next."""
    input:
        flow.rounds.chunks,
    output:
        touch(flow.rounds.flag),
    wildcard_constraints:
        name=flow.sweep_names,
        round=r"\d+",
    localrule: True
    message:
        "round {wildcards.round} of {wildcards.name}"
    run:
        flow.close_round(wildcards)


rule assemble:
    """Draft a sweep's cube from its chunks, while readers still have the old one."""
    input:
        flow.cube_inputs,
    output:
        temp(touch(flow.assembled)),
    wildcard_constraints:
        name=flow.sweep_names,
    localrule: True
    message:
        "assemble {wildcards.name}"
    run:
        flow.assemble(wildcards)


rule cube:
    """Publish the draft, in one rename."""
    input:
        flow.assembled,
    output:
        directory(RESULTS / "cubes/{name}.zarr"),
    wildcard_constraints:
        name=flow.sweep_names,
    localrule: True
    message:
        "cube {output}"
    run:
        flow.publish(wildcards)
