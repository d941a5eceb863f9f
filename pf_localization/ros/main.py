"""Where the pf_localization_node of an older editable install looks for the localizer."""

from pf_localization.ros.localizer import main

if __name__ == "__main__":
    main()
