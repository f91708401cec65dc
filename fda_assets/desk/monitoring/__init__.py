"""How each release's answers have turned out."""
