from ondac_tui.cli.main import main

main()
