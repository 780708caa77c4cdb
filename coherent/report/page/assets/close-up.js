// A map that follows the chosen set, also across a seam.

class CloseUp extends MapView {
  aim(width, height) {
    const { chosen, frame } = this.scene;
    const reaches = chosen.centroids.map((centre, i) => farthest(chosen.outlines[i], centre)).filter(Boolean);
    // A long filament would leave the set itself too small to see.
    const reach = Math.min(Math.max(...reaches), DATA.carried ? 2 * reaches[0] : Infinity);
    const placed = ([x]) => !Number.isNaN(x);
    const known = chosen.centroids.slice(0, frame + 1).findLast(placed) ?? chosen.centroids.find(placed);
    this.follow(width, height, known ?? this.mapData.lower, 1.5 * reach);
  }

  /** Shows what is within `reach` of a centre, or else the whole map if that is no larger. */
  follow(width, height, centre, reach) {
    const { camera } = this;
    camera.reset();
    camera.frame(width, height);
    const zoom = Math.min(width, height) / (2 * reach) / camera.fit;
    this.following = reach > 0 && zoom > 1;
    if (!this.following) return;
    Object.assign(camera, { centre: [...centre], zoom });
    camera.frame(width, height);
  }

  window() {
    const { camera } = this;
    return this.following ? [camera.place(0, camera.height), camera.place(camera.width, 0)] : super.window();
  }

  /** Tracers that stand for a set are kept apart, or they would pass for its outline. */
  dotReach(snapshot) {
    return this.following && !this.camera.solid && !this.scene.layer.pick ? snapshot.reach / 4 : snapshot.reach;
  }

  drawAxes() {}

  drawNumbers() {}
}

/** How far some rings reach from a centre along either axis, in the map's units of length. */
function farthest(rings, centre) {
  const apart = (at, i) => Math.abs(at - centre[i % 2]) * DATA.mapData.stretch[i % 2] || 0;
  return rings.reduce((most, ring) => ring.reduce((far, at, i) => Math.max(far, apart(at, i)), most), 0);
}
