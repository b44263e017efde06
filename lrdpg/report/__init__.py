"""The plots, drawn as SVG, and the page that shows them."""
