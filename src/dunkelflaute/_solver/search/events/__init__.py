"""The paper's uncertainty set: its master, its adversary and its proof."""
