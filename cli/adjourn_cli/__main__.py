from adjourn_cli.main import main

main()
