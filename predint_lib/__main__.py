from predint_lib.cli.main import main

main()
