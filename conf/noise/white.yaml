spectrum: white
