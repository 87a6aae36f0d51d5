"""Test results as JUnit XML."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from xml.etree import ElementTree

_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Case:
    """With `is_error`, the `failure` is that the test could not be run."""

    classname: str
    name: str
    failure: str | None = None
    details: str | None = None
    is_error: bool = False
    skipped: str | None = None


def junit(suites: Iterable[tuple[str, Sequence[Case]]]) -> str:
    root = ElementTree.Element("testsuites")
    for title, cases in suites:
        suite = ElementTree.SubElement(root, "testsuite", name=title, tests=str(len(cases)))
        for case in cases:
            element = ElementTree.SubElement(suite, "testcase", classname=case.classname, name=case.name)
            if case.failure:
                kind = "error" if case.is_error else "failure"
                ElementTree.SubElement(element, kind, message=case.failure).text = case.details
            elif case.skipped:
                ElementTree.SubElement(element, "skipped", message=case.skipped)
        for kind, count in (("failure", "failures"), ("error", "errors"), ("skipped", "skipped")):
            suite.set(count, str(len(suite.findall(f"testcase/{kind}"))))
    ElementTree.indent(root)
    body = _NOT_IN_XML.sub("\ufffd", ElementTree.tostring(root, encoding="unicode"))
    return f'<?xml version="1.0" encoding="utf-8"?>\n{body}\n'
