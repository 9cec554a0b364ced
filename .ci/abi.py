"""Compare the record of a released library with today's, both as abidw writes them.

    abi.py compare RELEASED.abi TODAY.abi   print each broken promise, and fail if there is one
    abi.py layout RELEASED.abi...           print the structs' sizes and offsets, as C expressions

abidiff would count a field that takes the place of reserved words as a change. Here that is the one
way in which a struct may grow.
"""

import sys
from xml.etree import ElementTree


# Only the library makes these, so they may grow at their ends.
GROWING = {"faden_http_outcome", "faden_http_part"}


def is_public(node: ElementTree.Element) -> bool:
    name = node.attrib["name"].lower()
    return name.startswith("faden_") and not name.startswith("faden__")


class Library:
    def __init__(self, path: str):
        self.root = ElementTree.parse(path).getroot()
        self.types = {node.get("id"): node for node in self.root.iter() if node.get("id")}

    def spell(self, node: ElementTree.Element) -> str:
        """A type or a function as text, with typedefs looked through."""
        if node.tag in ("function-decl", "function-type"):
            parameters = ", ".join(self.spell(one) for one in node.findall("parameter"))
            return f"{self.spell(node.findall('return')[0])} ({parameters})"
        if node.get("is-variadic"):
            return "..."
        if not node.get("type-id"):
            return node.get("name", "")
        inner = self.spell(self.types[node.get("type-id")])
        if node.tag == "pointer-type-def":
            return inner + " *"
        if node.tag == "array-type-def":
            return f"{inner}[{node.get('size-in-bits')} bits]"
        return inner + " const" if node.get("const") else inner

    def symbols(self) -> dict[str, str]:
        nodes = self.root.iter("elf-symbol")
        return {node.attrib["name"]: node.get("version", "") for node in nodes if is_public(node)}

    def structs(self) -> list[ElementTree.Element]:
        nodes = self.root.iter("class-decl")
        return [node for node in nodes if is_public(node) and len(node)]

    def members(self) -> dict[tuple[str, str], tuple[int, str]]:
        """The offset and the type of each, by its struct and its name."""
        return {
            (struct.attrib["name"], member[0].attrib["name"]): (
                int(member.attrib["layout-offset-in-bits"]) // 8,
                self.spell(member[0]),
            )
            for struct in self.structs()
            for member in struct.findall("data-member")
        }

    def promises(self) -> dict[str, object]:
        facts: dict[str, object] = {}
        for name, version in self.symbols().items():
            facts[f"the version of {name}"] = version
        for node in self.root.iter("function-decl"):
            if node.get("elf-symbol-id") and is_public(node):
                facts[f"the type of {node.get('name')}"] = self.spell(node)
        for node in filter(is_public, self.root.iter("enumerator")):
            facts[f"the value of {node.get('name')}"] = node.get("value")
        for node in self.structs():
            if node.get("name") not in GROWING:
                facts[f"the size of {node.get('name')}"] = node.get("size-in-bits")
        for (struct, name), place in self.members().items():
            if not name.startswith("faden__"):
                facts[f"the offset and type of {struct}.{name}"] = place
        return facts


def breaks(released: Library, today: Library) -> list[str]:
    now = today.promises()
    found = [
        f"{fact} was {value}, and is {now.get(fact, 'gone')}"
        for fact, value in released.promises().items()
        if now.get(fact) != value
    ]
    symbols = released.symbols()
    found += [
        f"{name} is new, but is listed under {version}"
        for name, version in today.symbols().items()
        if name not in symbols and version in symbols.values()
    ]
    members = released.members()
    for (struct, name), (offset, _) in today.members().items():
        tail, _ = members.get((struct, "faden__reserved"), (0, ""))
        if (struct, name) not in members and offset < tail:
            found.append(f"{struct}.{name} lies in padding, which older programs do not zero")
    return found


def main(command: str, *paths: str) -> int:
    libraries = [Library(path) for path in paths]
    if command == "layout":
        for struct, name in sorted({key for one in libraries for key in one.members()}):
            if struct not in GROWING:
                print(f"sizeof({struct}), _Alignof({struct}),")
            if not name.startswith("faden__"):
                print(f"offsetof({struct}, {name}),")
        return 0
    found = breaks(*libraries)
    print(*found, sep="\n", end="\n" if found else "")
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
