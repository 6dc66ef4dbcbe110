"""Renders the cases on standard input with the real Jinja2, and lists what it has built in."""
import json
import sys

import jinja2


given = json.load(sys.stdin)


def render(case):
    options = case["options"]
    environment = jinja2.Environment(
        loader=jinja2.DictLoader({**given["files"], "main.j2": case["text"]}),
        autoescape=True,
        keep_trailing_newline=True,
        extensions=["jinja2.ext.do", "jinja2.ext.loopcontrols"],
        trim_blocks=options.get("trimBlocks", False),
        lstrip_blocks=options.get("lstripBlocks", False),
    )
    try:
        return {"page": environment.get_template("main.j2").render(json.loads(given["data"]))}
    except Exception as error:
        return {"error": repr(error)}


usual = jinja2.Environment()
names = {"filters": list(usual.filters), "tests": list(usual.tests), "globals": list(usual.globals)}
groups = [[render(case) for case in group] for group in given["groups"]]
json.dump({"groups": groups, "names": names}, sys.stdout)
