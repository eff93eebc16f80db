"""Runs `mbwuctl ycsb`, and reads YCSB's text output."""
import collections
import re

from support.programs import mbwuctl


def arguments(*words, **properties):
    return ["ycsb", *words,
            *(word for name, value in properties.items() for word in ("-p", f"{name}={value}"))]


def figures(text):
    """By section and name, as in figures["READ"]["Operations"]."""
    sections = collections.defaultdict(dict)
    for section, name, value in re.findall(r"^\[(.+?)\], (.+), (\S+)$", text, re.MULTILINE):
        sections[section][name] = float(value)
    return dict(sections)


def ycsb(*words, expect=0, **properties):
    return figures(mbwuctl(*arguments(*words, **properties), expect=expect, timeout=600).stdout)
