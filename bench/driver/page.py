"""Write the figures and the chart into the manual's performance page."""

import os
import platform
import re
import shutil
import subprocess
import textwrap
from pathlib import Path

from .chart import chart
from .errors import Failure
from .programs import INSTALLED, RECIPES, Programs, output_of
from .report import Measured, summary

BEGIN, END = "<!-- figures: written by bench/run --publish -->", "<!-- end of figures -->"


def processor() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    return model[1] if model else platform.machine()


def peer_versions() -> str:
    if not shutil.which("dpkg-query"):
        return "as installed"
    packages = {recipe.package for recipe in RECIPES.values() if recipe.package}
    query = ["dpkg-query", "-W", "-f", r"${Package} ${source:Upstream-Version}\n"]
    listed = subprocess.run(  # it fails if any is absent, and still lists the others
        [*query, *packages, *INSTALLED.values()], capture_output=True, text=True, check=False
    )
    return ", ".join(line for line in listed.stdout.splitlines() if not line.endswith(" "))


def setting(programs: Programs) -> str:
    is_virtual = " hypervisor" in Path("/proc/cpuinfo").read_text()
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    sentences = (
        f"Measured on {'a virtual' if is_virtual else 'a'} machine with {os.cpu_count()} CPUs"
        f" ({processor()}) and {memory / 2**30:.0f} GiB,"
        f" under Linux {platform.release().split('-')[0]}"
        f" and {platform.freedesktop_os_release()['PRETTY_NAME']},"
        f" on the {output_of([programs.path('faden-backend')]).strip()} back end."
        f" Peers: {peer_versions()}."
    )
    return textwrap.fill(sentences, 100, break_on_hyphens=False)


def publish(page: Path, measured: Measured, programs: Programs) -> None:
    """Replace what lies between the page's markers, and write the chart beside the page."""
    before, begin, rest = page.read_text(encoding="utf-8").partition(BEGIN)
    _, end, after = rest.partition(END)
    if not end:
        raise Failure(f"{page} lacks the lines {BEGIN} and {END}")
    picture = page.with_suffix(".svg")
    picture.write_text(chart(measured), encoding="utf-8")
    figures = [f"![faden's cost against each peer's]({picture.name})", setting(programs)]
    page.write_text(
        "\n\n".join([before + begin, *figures, summary(measured), end + after]), encoding="utf-8"
    )
