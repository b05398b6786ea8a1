"""The relay's description in SCL (IEC 61850-6, schema 2007B4), for a substation's configuration tool."""

from collections.abc import Mapping
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ..model import Settings
from ..options import read_table
from ..schemes import scheme_spec
from . import MAX_STREAMS, OPTIONS, TABLE, goose
from .subscription import subscription

_NAMESPACE = "http://www.iec.ch/61850/2003/SCL"
_ACCESS_POINT = "P1"
_QUALITY = {"name": "q", "fc": "ST", "bType": "Quality", "qchg": "true"}
_TIME = {"name": "t", "fc": "ST", "bType": "Timestamp"}
_ENUMERATIONS = {
    "Behaviour": dict(enumerate(("on", "blocked", "test", "test/blocked", "off"), 1)),
    "Health": dict(enumerate(("Ok", "Warning", "Alarm"), 1)),
    "Direction": dict(enumerate(("unknown", "forward", "backward", "both"))),
    "CtlModel": {0: "status-only"},
}


def _status(name: str, enumeration: str = "") -> dict[str, str]:
    kind = {"bType": "Enum", "type": enumeration} if enumeration else {"bType": "BOOLEAN"}
    return {"name": name, "fc": "ST", "dchg": "true", **kind}


def _texts(*names: str) -> list[dict[str, str]]:
    return [{"name": name, "fc": "DC", "bType": "VisString255"} for name in names]


_CONTROL_MODEL = {"name": "ctlModel", "fc": "CF", "dchg": "true", "bType": "Enum", "type": "CtlModel"}
_OBJECT_TYPES = {  # each one's common data class and attributes
    "Mod": ("ENC", [_status("stVal", "Behaviour"), _QUALITY, _TIME, _CONTROL_MODEL]),
    "Beh": ("ENS", [_status("stVal", "Behaviour"), _QUALITY, _TIME]),
    "Health": ("ENS", [_status("stVal", "Health"), _QUALITY, _TIME]),
    "NamPlt": ("LPL", _texts("vendor", "swRev", "configRev")),
    "PhyNam": ("DPL", _texts("vendor")),
    "Point": ("SPS", [_status("stVal"), _QUALITY, _TIME]),
    "Tr": ("ACT", [*map(_status, ("general", "phsA", "phsB", "phsC")), _QUALITY, _TIME]),
    "Op": ("ACT", [_status("general"), _QUALITY, _TIME]),
    "Str": ("ACD", [_status("general"), _status("dirGeneral", "Direction"), _QUALITY, _TIME]),
}
_UNPUBLISHED = {"PVPH": {"Str": "Str"}}  # what a class of node must have all the same
_ZERO_NODE, _DEVICE_NODE = ("", "LLN0", ""), ("", "LPHD", "1")


def _add(parent: Element, tag: str, text: object = None, **attributes: object) -> Element:
    child = SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})
    child.text = None if text is None else str(text)
    return child


def _members(settings: Settings | None) -> tuple[goose.Member, ...]:
    return goose.members(settings is not None and goose.publishes_bay(settings))


def _nodes(settings: Settings | None) -> dict[tuple[str, str, str], dict[str, str]]:
    """Each logical node's data objects, and their types."""
    nodes = {
        _ZERO_NODE: {name: name for name in ("NamPlt", "Beh", "Health", "Mod")},
        _DEVICE_NODE: {"PhyNam": "PhyNam", "PhyHealth": "Health", "Proxy": "Point"},
    }
    for member in _members(settings):
        objects = nodes.setdefault(member.node, {"Beh": "Beh"} | _UNPUBLISHED.get(member.node[1], {}))
        objects[member.data_object] = member.data_object if member.data_object in _OBJECT_TYPES else "Point"
    return nodes


def _type_id(name: str) -> str:
    return f"relay87_{name}"


def _communication(root: Element, options: Mapping[str, Any]) -> None:
    network = _add(_add(root, "Communication"), "SubNetwork", name="ProcessBus")
    point = _add(network, "ConnectedAP", iedName=options["ied_name"], apName=_ACCESS_POINT)
    block = _add(point, "GSE", ldInst=goose.LOGICAL_DEVICE, cbName=goose.CONTROL_BLOCK)
    address = _add(block, "Address")
    for kind, value in {
        "MAC-Address": goose.mac_bytes(options["goose_mac"]).hex("-").upper(),
        "APPID": f"{options['goose_appid']:04X}",
        "VLAN-ID": f"{options['goose_vlan']:03X}",
        "VLAN-PRIORITY": options["goose_priority"],
    }.items():
        _add(address, "P", value, type=kind)
    _add(block, "MinTime", options["first_repeat_ms"], unit="s", multiplier="m")
    _add(block, "MaxTime", options["heartbeat_ms"], unit="s", multiplier="m")


def _zero_node(node: Element, options: Mapping[str, Any], settings: Settings | None) -> None:
    data_set = _add(node, "DataSet", name=goose.DATA_SET)
    for member in _members(settings):
        place = dict(zip(("prefix", "lnClass", "lnInst"), member.node, strict=True))
        names = {"doName": member.data_object, "daName": member.attribute}
        _add(data_set, "FCDA", ldInst=goose.LOGICAL_DEVICE, **place, **names, fc="ST")
    if settings:
        subscribed, inputs = subscription(settings), _add(node, "Inputs")
        for name, source in subscribed.sources.items():
            wanted = {"pLN": "TVTR", "pDO": "VolSv"} if name[0] == "v" else {"pLN": "TCTR", "pDO": "AmpSv"}
            text = f"Value {source.index + 1} of stream {subscribed.streams[source.stream]!r}"
            _add(inputs, "ExtRef", intAddr=name, desc=text, pServT="SMV", **wanted)
    identity = {"confRev": options["goose_conf_rev"], "appID": goose.go_id(options["ied_name"])}
    _add(node, "GSEControl", name=goose.CONTROL_BLOCK, datSet=goose.DATA_SET, type="GOOSE", **identity)


def _descriptions(settings: Settings | None, scheme: str) -> dict[str, str]:
    named = {f"element{n}": flag.name for n, flag in enumerate(scheme_spec(scheme).elements, 1)}
    streams = subscription(settings).streams if settings else ()
    named |= {f"stream{n}": repr(name) for n, name in enumerate(streams, 1)}
    return {m.name: f"{m.doc}: {named[m.name]}" if m.name in named else m.doc for m in _members(settings)}


def _ied(root: Element, options: Mapping[str, Any], settings: Settings | None, scheme: str) -> None:
    edition = {"originalSclVersion": 2007, "originalSclRevision": "B", "originalSclRelease": 4}
    ied = _add(root, "IED", name=options["ied_name"], type="relay87", manufacturer="relay87", **edition)
    services = _add(ied, "Services", nameLength=64)
    _add(services, "GOOSE", max=1)
    _add(services, "ClientServices", sv="true", maxSMV=MAX_STREAMS)
    server = _add(_add(ied, "AccessPoint", name=_ACCESS_POINT), "Server")
    _add(server, "Authentication", none="true")
    device, descriptions = _add(server, "LDevice", inst=goose.LOGICAL_DEVICE), _descriptions(settings, scheme)
    for key in _nodes(settings):
        prefix, kind, instance = key
        identity = {"lnClass": kind, "inst": instance, "lnType": _type_id("".join(key))}
        if key == _ZERO_NODE:
            _zero_node(_add(device, "LN0", **identity), options, settings)
            continue
        node = _add(device, "LN", prefix=prefix, **identity)
        for member in _members(settings):
            if member.node == key and member.attribute in ("general", "stVal"):
                _add(node, "DOI", name=member.data_object, desc=descriptions[member.name])


def _templates(root: Element, settings: Settings | None) -> None:
    templates = _add(root, "DataTypeTemplates")
    for key, objects in _nodes(settings).items():
        node = _add(templates, "LNodeType", id=_type_id("".join(key)), lnClass=key[1])
        for name, kind in objects.items():
            _add(node, "DO", name=name, type=_type_id(kind))
    for name, (data_class, attributes) in _OBJECT_TYPES.items():
        kind_of = _add(templates, "DOType", id=_type_id(name), cdc=data_class)
        for attribute in attributes:
            typed = {"type": _type_id(f"{attribute['type']}Kind")} if "type" in attribute else {}
            added = _add(kind_of, "DA", **attribute | typed)
            if attribute is _CONTROL_MODEL:
                _add(added, "Val", _ENUMERATIONS["CtlModel"][0])
    for name, values in _ENUMERATIONS.items():
        enumeration = _add(templates, "EnumType", id=_type_id(f"{name}Kind"))
        for number, text in values.items():
            _add(enumeration, "EnumVal", text, ord=number)


def icd_text(settings: Settings | None, scheme: str) -> str:
    """Without settings it describes the defaults of `[process-bus]`, with no inputs."""
    publishing = [option for option in OPTIONS if not callable(option.default)]
    options = settings[TABLE] if settings else read_table({}, publishing, "")
    root = Element("SCL", xmlns=_NAMESPACE, version="2007", revision="B", release="4")
    _add(root, "Header", id=options["ied_name"], toolID="relay87", nameStructure="IEDName")
    _communication(root, options)
    _ied(root, options, settings, scheme)
    _templates(root, settings)
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'
