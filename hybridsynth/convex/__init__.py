"""The engine that solves terms as cone programs: symmetry, refinement and the bound."""
