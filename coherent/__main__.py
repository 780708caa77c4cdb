"""``python -m coherent`` is the ``coherent`` command."""

from coherent.cli import main

if __name__ == "__main__":
    main()
