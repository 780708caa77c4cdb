name: homebodies
flow: {type: cats_eyes, concentration: 0.5}
domain: {shape: [120, 48]}
sets: {type: homebodies, reach: 2}
