"""Okabe and Ito's colours, which colour-blind readers tell apart."""

INK, GREY, BLUE, VERMILION = "#222222", "#999999", "#0072B2", "#D55E00"
