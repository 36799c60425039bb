from strainkit.cli import main

raise SystemExit(main())
