"""The site's front page."""

from collections.abc import Mapping, Sequence
from html import escape

from pdba.site import lite
from pdba.study import load_results, notebook_html, tables
from pdba.study.widgets import geometry

HEADING = "<h1>Proximal primal-dual best approximation with memory</h1>"
OFFER = "Each page offers its notebook for download."
PAPER = "https://doi.org/10.1007/s10589-018-0031-1"
INVITATIONS = {
    "Learn": "From the prox to the proofs. You write the algorithm, and run it on a picture.",
    "Explore": "Move the sliders, or start from an example and bring your own problem.",
    "Check": "Our numbers beside the published ones: what replicates, and what does not.",
}
STYLE = """<style>
.doors { display: grid; grid-template-columns: repeat(auto-fit, minmax(17rem, 1fr)); gap: 1rem; }
.doors section { border: 1px solid #8886; border-radius: 8px; padding: 0 1.1rem; }
.doors h2 { margin: .8rem 0 0; } .doors ul { list-style: none; padding: 0; }
.doors li { margin: .35rem 0; line-height: 1.3; }
.start { display: inline-block; background: #0072B2; color: white; padding: .5rem 1.1rem;
         margin: 0 .6rem .4rem 0; border-radius: 6px; text-decoration: none; }
figure { margin: 1.5rem 0; text-align: center; } figcaption { font-size: 15px; }
</style>"""


def page(sections: Mapping[str, Sequence[str]], titles: Mapping[str, str], live: bool) -> str:
    cells = tables.compare(load_results("paper")).query("table <= 3 and memory == 'C1'")
    png, about = geometry.picture()._repr_png_()
    starts = {"Start the course": f"{sections['Learn'][1]}.html"}
    starts["Open the explorer"] = lite.address("explorer") if live else "explorer.html"
    buttons = "".join(f'<a class="start" href="{to}">{text}</a>' for text, to in starts.items())
    doors = "".join(
        f"<section><h2>{heading}</h2><p>{INVITATIONS[heading]}</p><ul>"
        + "".join(f'<li><a href="{name}.html">{escape(titles[name])}</a></li>' for name in names)
        + "</ul></section>"
        for heading, names in sections.items()
    )
    running = (
        "Each also has a copy that runs in your browser, with nothing to install: open it, and "
        "choose <b>Run ▸ Run All Cells</b>. The first start downloads Python, and takes a while."
        if live
        else "To run them, install pdba and type <code>pdba lab</code>."
    )
    body = f"""{STYLE}{HEADING}
<p>A convex problem can have many solutions. This algorithm finds the one <i>nearest to where you
start</i>. At each step it draws a wall between itself and the solutions, and projects the start
behind the walls that it holds. <a href="{PAPER}">Bednarczuk, Jezierska and Rutkowski</a> let it
remember one wall more. In our rerun of their experiment, it then stops after
{cells["itr"].mean():.0%} of the iterations on average; their tables give
{cells["itr_published"].mean():.0%}.</p>
<p>{buttons}</p>
<div class="doors">{doors}</div>
<p>{OFFER} {running}</p>
<figure><img alt="{escape(about["alt"])}"
src="data:image/png;base64,{png}">
<figcaption>One step in the plane. The dashed wall is the remembered one.</figcaption></figure>"""
    return notebook_html.document("pdba: best approximation with memory", body)
