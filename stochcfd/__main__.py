from stochcfd.cli import main

main()
