"""Problems, scores and decisions in general. Nothing here knows any one problem."""
