"""The site's front page."""

from html import escape

from pdba.site import lite
from pdba.study import load_results, notebook_html, tables
from pdba.study.widgets import geometry

# `export` knows an older site by these two texts, so they must stay as they are.
HEADING = "<h1>Proximal primal-dual best approximation with memory</h1>"
DOWNLOAD_NOTE = "Each page offers its notebook for download."

PAPER = "https://doi.org/10.1007/s10589-018-0031-1"
SECTION_SUMMARIES = {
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


def page(sections: dict[str, list[str]], titles: dict[str, str], live: bool) -> str:
    """The page's HTML. `sections` and `titles` name the notebooks as `export.sections` does."""
    columns = ""
    for heading, names in sections.items():
        columns += f"<section><h2>{heading}</h2><p>{SECTION_SUMMARIES[heading]}</p><ul>"
        for name in names:
            columns += f'<li><a href="{name}.html">{escape(titles[name])}</a></li>'
        columns += "</ul></section>"

    if live:
        explorer = lite.address("explorer")
        how_to_run = (
            "Each also has a copy that runs in your browser, with nothing to install: open it, and "
            "choose <b>Run ▸ Run All Cells</b>. The first start downloads Python, and takes a "
            "while."
        )
    else:
        explorer = "explorer.html"
        how_to_run = "To run them, install pdba and type <code>pdba lab</code>."
    buttons = (
        f'<a class="start" href="{sections["Learn"][1]}.html">Start the course</a>'
        f'<a class="start" href="{explorer}">Open the explorer</a>'
    )

    # The column "itr" is the ratio of C1's iterations to C0's.
    cells = tables.compare(load_results("paper")).query("table <= 3 and memory == 'C1'")
    png, about = geometry.picture()._repr_png_()
    body = f"""{STYLE}{HEADING}
<p>A convex problem can have many solutions. This algorithm finds the one <i>nearest to where you
start</i>. At each step it draws a wall between itself and the solutions, and projects the start
behind the walls that it holds. <a href="{PAPER}">Bednarczuk, Jezierska and Rutkowski</a> let it
remember one wall more. In our rerun of their experiment, it then stops after
{cells["itr"].mean():.0%} of the iterations on average; their tables give
{cells["itr_published"].mean():.0%}.</p>
<p>{buttons}</p>
<div class="doors">{columns}</div>
<p>{DOWNLOAD_NOTE} {how_to_run}</p>
<figure><img alt="{escape(about["alt"])}"
src="data:image/png;base64,{png}">
<figcaption>One step in the plane. The dashed wall is the remembered one.</figcaption></figure>"""
    return notebook_html.document("pdba: best approximation with memory", body)
