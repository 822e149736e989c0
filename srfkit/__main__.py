from srfkit.cli import main

main()
