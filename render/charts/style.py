"""The colours of every chart. Pages hand them to their scripts."""

INK = {
    "text": "#1a2433",
    "faint": "#5d6878",
    "grid": "#e9ecf1",
    "loss": "#a9b2c0",
    "var": "#1b4b8f",
    "es": "#4f74ad",
    "bad": "#b42318",
}
# For curves that have no meaning of their own.
CYCLE = (INK["var"], INK["bad"], "#1d7a46", "#a86400", "#8d5a97", INK["faint"])
