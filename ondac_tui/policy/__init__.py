"""The policy language: grammar, types, evaluator, normaliser, compiler and analysis. No I/O."""
