kind: babble # Other speakers of the corpus, at the room's other source positions.
talkers: 6
