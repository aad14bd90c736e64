"""From one risk model to the next: factors that keep their names, later rows scored, and what a model lacks.

All that passes from one window to the next is a `RiskModel`, so a chain of estimates equals a rolling run.
"""
