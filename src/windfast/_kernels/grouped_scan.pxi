# Scans that sort values into series as they read them: by a label, or by direction.
#
# Each series has a hand, which is a tile that is reduced whenever it fills. Short tiles
# cost much, so sectors skip that where the reducer can take mixed tiles instead.

cdef enum:
    ROUND = TILE // 2  # sectors are dealt this many at a time, so that no hand overflows
    MOST_SECTORS = 360
    WIDEST_PATCH = 64
    FEW_COLUMNS = 4  # of a panel, which cost less to read one by one than all of it does


cdef struct Vane:
    # How the directions of one column are written, in degrees.
    double lowest
    double step   # of the rounding, or zero if no direction is to be shared among sectors
    double slack  # how far short of an edge a direction may fall, and still be on it


cdef inline Py_ssize_t run_length(const uint8_t* labels, Py_ssize_t n) noexcept nogil:
    """Return how many of n labels are as the first, or n if those are few."""
    cdef Py_ssize_t same = 0
    while same + 16 < n and not memcmp(labels + same, labels + same + 1, 16):
        same += 16
    if not same:
        return n
    while same < n and labels[same] == labels[0]:
        same += 1
    return same


cdef void lay_edges(SectorEdges* edges, int count, double offset) noexcept:
    """Describe `count` sectors, of which the first is centred on `offset` degrees."""
    # The slack puts a direction that is on an edge in the sector that starts there.
    cdef double first = (offset - 180.0 / count - 1e-9) * M_PI / 180
    cdef double angle
    cdef int j
    edges.half = count // 2
    edges.sine = sin(first)
    edges.cosine = cos(first)
    for j in range(1, edges.half):
        angle = 2 * M_PI * j / count
        edges.cotangents[j] = cos(angle) / sin(angle)


cdef class GroupedScan(Scan):
    """A `Scan` in which each column may hold several series."""

    cdef object room, fillings
    cdef double* hands
    cdef double* hand_weights  # NULL when every weight is one
    cdef Py_ssize_t* filled
    cdef double* degrees       # a tile for each column, and likewise the next
    cdef double* turns
    cdef Matrix turn
    cdef Compass compass
    cdef SectorEdges sector_edges  # whose `half` is 0 if an angle must be found
    cdef uint8_t* is_met       # for each series of a patch; all 0 between patches
    cdef double offset         # the centre of the first sector
    cdef const Vane* vanes     # NULL if `second` is a component, and not a direction
    cdef bint with_whole
    cdef Py_ssize_t slots      # the series that sectors make of each column
    cdef Moments* moments      # for each series of a patch, if the tally needs them

    cdef void open_hands(self, Py_ssize_t count, bint weighted, Py_ssize_t more) except *:
        """Make room for `count` hands, and for `more` tiles after them."""
        self.n_hands, self.makes_weights = count, weighted
        self.room = np.empty(((1 + weighted) * count + more + 1) * PITCH)
        self.fillings = np.zeros(count, np.intp)
        self.hands = aligned(address_of(self.room))
        self.filled = <Py_ssize_t*>address_of(self.fillings)
        self.hand_weights = self.hands + count * PITCH if weighted else NULL
        self.degrees = self.hands + (1 + weighted) * count * PITCH

    cdef void play(self, Py_ssize_t series, Py_ssize_t hand) noexcept nogil:
        """Reduce what is in a hand, and empty it."""
        cdef double* v = self.hands + hand * PITCH
        cdef double* w = self.hand_weights + hand * PITCH if self.hand_weights else NULL
        if self.filled[hand]:
            self.feed(series, hand, v, w, self.filled[hand], v)
        self.filled[hand] = 0

    cdef inline void give(
        self, Py_ssize_t first, Py_ssize_t hand, double v, double w
    ) noexcept nogil:
        """Put a weighted value in a hand, which is that of series first + hand."""
        cdef Py_ssize_t place = hand * PITCH + self.filled[hand]
        self.hands[place], self.hand_weights[place] = v, w
        self.filled[hand] += 1
        if self.filled[hand] == TILE:
            self.play(first + hand, hand)

    def by_label(self, Reducer reducer, labels, Py_ssize_t count):
        """Reduce the rows of the only column that have label i < count as series i."""
        cdef Py_ssize_t i, n, hand, place, row = 0
        cdef const double* v
        cdef const uint8_t* label = <const uint8_t*>self.door.read(
            "labels", labels, U8, self.n_rows
        )
        self.check_components()
        self.check_one_column()
        check_range("count", count, 0, 256)
        check_codes("labels", label, self.n_rows, count)
        self.open_hands(count, self.weights.kind != ABSENT, 0)
        tallies = self.begin(reducer, count, 1, ANY)
        cdef double* hands = self.hands
        cdef Py_ssize_t* filled = self.filled
        with nogil:
            while row < self.n_rows:
                n = min(self.n_rows - row, <Py_ssize_t>TILE)
                n = run_length(&label[row], n)
                v = self.load(row, n, 0, 1)
                if not memcmp(&label[row], &label[row] + 1, n - 1):  # all of one series
                    hand = label[row]
                    self.feed(hand, hand, v, self.weights_of(0), n, self.upcoming(row, 0))
                elif self.hand_weights != NULL:
                    for i in range(n):
                        self.give(0, label[row + i], v[i], self.weight_tiles[i])
                else:
                    for i in range(n):
                        hand = label[row + i]
                        place = filled[hand]
                        hands[hand * PITCH + place], filled[hand] = v[i], place + 1
                        if place + 1 == TILE:
                            self.play(hand, hand)
                row += n
            for hand in range(count):
                self.play(hand, hand)
                self.finish(hand, hand)
        return self.end(tallies)

    def by_sector(
        self, Reducer reducer, edges, Py_ssize_t count, double offset, bint with_whole,
        turn, vanes,
    ):
        """Reduce each column's `count` sectors, and then its wind that has no direction.

        If `with_whole`, the column itself follows as one more series. `vanes` is None for
        components. Otherwise it has a row for each column, with the members of a `Vane`.
        `edges` is as in `by_column`.
        """
        cdef Py_ssize_t i, lanes = 1, column = 0, slots = count + 1 + with_whole
        cdef bint is_shared = False
        check_range("the number of sectors", count, 1, MOST_SECTORS)
        if self.second.kind == ABSENT:
            raise ValueError("sectors need a second array, of directions or of a component")
        if edges is None:
            edges = np.array([0, self.n_rows], np.int64)
        cdef Py_ssize_t n_runs = len(edges) - 1
        cdef const int64_t* edge = self.door.offsets("edges", edges, n_runs, self.n_rows)
        self.turn = self.open_beside("turn", turn, False)
        self.compass = Compass(count, offset, self.threshold, 0, 0)
        self.offset = offset
        self.with_whole = with_whole
        self.slots = slots
        if vanes is not None:
            self.vanes = <const Vane*>self.door.doubles("vanes", vanes, self.n_columns, 3)
            for i in range(self.n_columns):
                if not 0 <= self.vanes[i].step <= 360:
                    raise ValueError("the step of a vane must be from 0 to 360")
                is_shared |= self.vanes[i].step > 0
        elif turn is None and count % 2 == 0 and count <= 2 * EDGES:
            lay_edges(&self.sector_edges, count, offset)
        # A speed that is shared among sectors would count twice in the sum of their rows.
        if not is_shared and self.suits_mixing(reducer, n_runs):
            return self.mix_sectors(reducer, edge, n_runs)
        cdef bint weighted = is_shared or self.weights.kind != ABSENT
        if self.is_across():
            lanes = max(min(self.n_columns, <Py_ssize_t>PANEL), 1)
        # The last hand of each column takes what is no wind, and is thrown away.
        self.open_hands(lanes * (count + 2), weighted, 2 * lanes)
        self.turns = self.degrees + lanes * PITCH if turn is not None else NULL
        tallies = self.begin(reducer, n_runs * self.n_columns * slots, lanes, ANY)
        reducer.n_values *= 1 + with_whole
        with nogil:
            while column < self.n_columns:
                lanes = min(lanes, self.n_columns - column)
                for i in range(n_runs):
                    self.walk_wanted(
                        (i * self.n_columns + column) * slots, column, lanes,
                        edge[i], edge[i + 1],
                    )
                column += lanes
        return self.end(tallies)

    cdef bint suits_mixing(self, Reducer reducer, Py_ssize_t n_runs) noexcept:
        """Tell whether mixed tiles can be used, and are quicker than sorted ones."""
        if reducer is None or not reducer.takes_mixed or reducer.has_complete_wholes:
            return False
        if self.earlier_tallies is not None or self.is_across() and self.n_columns >= LANES:
            return True
        return self.n_rows < TILE * n_runs  # a longer column fills the tiles of its sectors

    cdef mix_sectors(self, Reducer reducer, const int64_t* edge, Py_ssize_t n_runs):
        """Make the pass of `by_sector`, adding each speed straight to its own series."""
        cdef Py_ssize_t run, open_slots = self.slots if self.with_whole else 0
        cdef Py_ssize_t widest = 1
        if reducer.open_slots and reducer.open_slots != open_slots:
            raise ValueError("the sectors must be those of the earlier scans")
        if self.is_across():
            widest = min(self.n_columns, <Py_ssize_t>WIDEST_PATCH)
        self.is_mixing = True
        tallies = self.begin(reducer, n_runs * self.n_columns * self.slots, 1, ANY)
        reducer.open_slots = open_slots
        self.degrees = self.kept
        self.turns = self.spare if self.turn.kind != ABSENT else NULL
        cdef Py_ssize_t n_places = max(widest, 1) * self.slots
        met = np.zeros(n_places, U8)
        self.is_met = <uint8_t*>address_of(met)
        if not reducer.skips_moments:
            self.room = np.zeros(n_places * sizeof(Moments), U8)
            self.moments = <Moments*>address_of(self.room)
        with nogil:
            for run in range(n_runs):
                self.mix_run(run, edge[run], edge[run + 1], widest)
        return self.end(tallies)

    cdef void mix_run(
        self, Py_ssize_t run, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t widest
    ) noexcept nogil:
        """Reduce rows [start, stop), a few columns at a time, so that sums stay cached."""
        cdef int32_t[TILE] column_places  # of the first series of each value's column
        cdef Patch patch = Patch(start, 0, 0, 0)
        cdef Py_ssize_t i, first, width, ahead, last_ahead
        cdef Py_ssize_t fitting = max(TILE // max(stop - start, 1), <Py_ssize_t>LANES)
        cdef bint is_long = stop - start >= AHEAD // 2 * self.slots
        while patch.column < self.n_columns:
            width = self.choose_width(patch.column, min(fitting, widest))
            if width != patch.n_columns:
                patch.n_columns = width
                for i in range(width):
                    column_places[i] = i * self.slots
                for i in range(width, TILE):
                    column_places[i] = column_places[i - width]
            first = (run * self.n_columns + patch.column) * self.slots
            patch.row = start if self.reducer.wants(first, width * self.slots) else stop
            self.aim_compass(patch.column)
            # The sums of a map do not stay in cache from one block to the next. A long run
            # has time to prefetch all those of the next columns. A short one would be
            # held up by that, so it fetches just the few that it needs.
            ahead = width * self.slots if is_long else 0
            last_ahead = 2 * ahead
            while patch.row < stop:
                patch.n_rows = min(stop - patch.row, TILE // width)
                self.mix_patch(&patch, first, column_places, ahead, not is_long)
                ahead = min(ahead + TILE // AHEAD, last_ahead)
                patch.row += patch.n_rows
            patch.column += width

    cdef Py_ssize_t choose_width(self, Py_ssize_t column, Py_ssize_t most) noexcept nogil:
        """Return how many columns to take together: whole vectors with one vane, or one."""
        cdef Py_ssize_t width = min(self.n_columns - column, most) // LANES * LANES
        cdef const Vane* vane
        if not width:
            return 1
        if self.vanes != NULL:
            vane = self.vanes + column
            if memcmp(vane, vane + 1, (width - 1) * sizeof(Vane)):
                return 1
        return width

    cdef inline void aim_compass(self, Py_ssize_t column) noexcept nogil:
        """Set the compass to the way in which a column's directions are written."""
        if self.vanes != NULL:
            self.compass.lowest = self.vanes[column].lowest
            self.compass.step = self.vanes[column].step
            self.compass.offset = self.offset - self.vanes[column].slack

    cdef void mix_patch(
        self, const Patch* patch, Py_ssize_t first, const int32_t* column_places,
        Py_ssize_t ahead, bint is_cold,
    ) noexcept nogil:
        """Reduce a patch whose series start at `first`, and may be out of cache."""
        cdef int32_t[TILE] places
        cdef Py_ssize_t i, n = patch.n_rows * patch.n_columns
        cdef MixedTile tile = MixedTile(
            self.tiles, self.weight_tiles, &places[0], n, first, ahead,
            patch.n_columns * self.slots,
        )
        cdef Tile unscreened = Tile(tile.v, tile.w, n, 0, 0, NULL)
        cdef double* sectors = self.degrees
        gather_patch(&self.weights, patch, tile.w)
        gather_patch(&self.turn, patch, self.turns)
        gather_patch(&self.values, patch, tile.v)
        gather_patch(&self.mask, patch, tile.v)
        gather_patch(&self.second, patch, sectors)
        gather_patch(&self.second_mask, patch, sectors)
        self.find_sectors(tile.v, sectors, self.turns, n)
        for i in range(n):
            places[i] = column_places[i] + <int32_t>sectors[i]
        if is_cold:
            self.touch_places(&tile)
        if self.with_whole:
            self.add_patch_to_wholes(patch, first + self.slots - 1)
        if not self.is_clean(&unscreened):
            self.sift_mixed(&tile)
        if self.moments != NULL:
            add_mixed_moments(self.tallies, &tile, self.moments)
        self.reducer.add_mixed(&tile, self.tallies)

    cdef void touch_places(self, const MixedTile* tile) noexcept nogil:
        """Bring into cache those series of a patch that have a speed."""
        cdef int32_t[TILE + 1] met_places
        cdef uint8_t* is_met = self.is_met
        cdef const int32_t* places = tile.places
        cdef Py_ssize_t i, series, n_met = 0, n = tile.n, count = tile.n_places
        for i in range(n):
            if places[i] < count:  # a calm's place is past the end, if there is no whole
                is_met[places[i]] = 1
        for i in range(count):
            met_places[n_met] = i
            n_met += is_met[i]
            is_met[i] = 0
        for i in range(n_met):
            series = tile.first + met_places[i]
            touch_bytes(&self.tallies[series].rows, 4 * sizeof(double))
            self.reducer.touch_series(series)

    cdef inline void find_sectors(
        self, double* first, double* second, const double* turn, Py_ssize_t n
    ) noexcept nogil:
        """Turn two tiles, in place, into speeds and sectors as `to_sectors` gives them."""
        if self.sector_edges.half:
            simd.components_to_sectors(first, second, n, &self.sector_edges, self.threshold)
            return
        if self.vanes == NULL:
            simd.to_polar(first, second, n)
        simd.to_sectors(first, second, turn, n, &self.compass)

    cdef void add_patch_to_wholes(
        self, const Patch* patch, Py_ssize_t whole
    ) noexcept nogil:
        """Show the reducer the loaded patch, whose first column is the series `whole`."""
        cdef Band band = Band(
            self.tiles, self.weight_tiles, patch.n_rows, patch.n_columns, self.threshold,
            LANES, whole, self.slots,
        )
        cdef Py_ssize_t i
        if patch.n_columns == 1:  # it is spread over the lanes, and padded with calms
            band.n_rows = (patch.n_rows + LANES - 1) // LANES
            band.pitch = LANES
            band.step = 0
            for i in range(patch.n_rows, band.n_rows * LANES):
                self.tiles[i] = 0
                if band.w != NULL:
                    self.weight_tiles[i] = 0
        for i in range((patch.n_columns + LANES - 1) // LANES):
            self.reducer.add_band_to_wholes(&band)
            band.first += LANES * band.step
            band.v += LANES
            if band.w != NULL:
                band.w += LANES

    cdef void sift_mixed(self, MixedTile* tile) noexcept nogil:
        """Narrow a tile to the speeds that are to be fitted, and count the others.

        What is no wind has the place of its whole series, which may not exist.
        """
        cdef Tally* tallies = self.tallies + tile.first
        cdef Py_ssize_t i, n_kept = 0
        cdef double v, w, threshold = self.threshold
        for i in range(tile.n):
            v = tile.v[i]
            w = 1 if tile.w == NULL else tile.w[i]
            if not w:
                continue
            if not threshold < v < INFINITY:
                if not (self.with_whole and self.count(&tallies[tile.places[i]], v, w)):
                    continue
            tile.v[n_kept] = v
            tile.places[n_kept] = tile.places[i]
            if tile.w != NULL:
                tile.w[n_kept] = w
            n_kept += 1
        tile.n = n_kept

    cdef void walk_wanted(
        self, Py_ssize_t series, Py_ssize_t column, Py_ssize_t lanes,
        Py_ssize_t row, Py_ssize_t stop,
    ) noexcept nogil:
        """Walk a panel of columns together, or one by one if few of them are wanted."""
        cdef Py_ssize_t lane, first, n_wanted = 0
        for lane in range(lanes):
            n_wanted += self.reducer.wants(series + lane * self.slots, self.slots)
        if n_wanted == lanes or n_wanted > FEW_COLUMNS:
            self.walk_sectors(series, column, lanes, row, stop)
            return
        for lane in range(lanes):
            first = series + lane * self.slots
            if self.reducer.wants(first, self.slots):
                self.walk_sectors(first, column + lane, 1, row, stop)

    cdef void walk_sectors(
        self, Py_ssize_t series, Py_ssize_t column, Py_ssize_t lanes,
        Py_ssize_t row, Py_ssize_t stop,
    ) noexcept nogil:
        cdef Py_ssize_t n, lane, slot, hands = <Py_ssize_t>self.compass.count + 2
        cdef Py_ssize_t slots = self.slots
        while row < stop:
            n = min(stop - row, <Py_ssize_t>ROUND)
            self.load_winds(row, n, column, lanes)
            for lane in range(lanes):
                self.aim_compass(column + lane)
                if self.reducer.wants(series + lane * slots, slots):
                    self.sort(series + lane * slots, lane, n)
            row += n
        for lane in range(lanes):
            for slot in range(slots):
                self.play(series + lane * slots + slot, lane * hands + slot)
                self.finish(series + lane * slots + slot, lane * hands + slot)

    cdef void load_winds(
        self, Py_ssize_t row, Py_ssize_t n, Py_ssize_t column, Py_ssize_t lanes
    ) noexcept nogil:
        """Fill a tile from each of the two arrays, for each of `lanes` columns."""
        gather(&self.weights, NULL, row, n, column, lanes, self.weight_tiles)
        gather(&self.turn, NULL, row, n, column, lanes, self.turns)
        gather(&self.values, NULL, row, n, column, lanes, self.tiles)
        gather(&self.mask, NULL, row, n, column, lanes, self.tiles)
        gather(&self.second, NULL, row, n, column, lanes, self.degrees)
        gather(&self.second_mask, NULL, row, n, column, lanes, self.degrees)

    cdef void sort(self, Py_ssize_t series, Py_ssize_t lane, Py_ssize_t n) noexcept nogil:
        """Deal one column's tile among its series, of which `series` is the first."""
        cdef const Compass* compass = &self.compass
        cdef Py_ssize_t i, slot, spare = <Py_ssize_t>compass.count + 1
        cdef Py_ssize_t base = lane * (spare + 1)
        cdef double* v = self.tiles + lane * PITCH
        cdef const double* w = self.weights_of(lane)
        cdef const double* turn = self.turns + lane * PITCH if self.turns else NULL
        cdef double* sector = self.degrees + lane * PITCH
        cdef double* ends[MOST_SECTORS + 2]
        self.find_sectors(v, sector, turn, n)
        if self.with_whole:
            self.feed(series + spare, base + spare, v, w, n, v)
        if self.hand_weights != NULL:
            for i in range(n):
                self.share(series - base, base, v[i], w[i] if w else 1, sector[i], compass)
            return
        for slot in range(spare + 1):
            ends[slot] = self.hands + (base + slot) * PITCH + self.filled[base + slot]
        for i in range(n):
            slot = <Py_ssize_t>sector[i]
            ends[slot][0] = v[i]
            ends[slot] += 1
        for slot in range(spare):
            self.filled[base + slot] = ends[slot] - (self.hands + (base + slot) * PITCH)
            if self.filled[base + slot] > ROUND:
                self.play(series + slot, base + slot)

    cdef inline void share(
        self, Py_ssize_t first, Py_ssize_t base, double v, double w, double sector,
        const Compass* compass,
    ) noexcept nogil:
        """Share a value among the sectors that the arc about its direction overlaps."""
        cdef Py_ssize_t count = <Py_ssize_t>compass.count, slot
        cdef double arc = compass.step * compass.count / 360, start, stop, part
        if not arc or sector >= count:
            if sector <= count:
                self.give(first, base + <Py_ssize_t>sector, v, w)
            return
        start = sector + count - arc / 2 - compass.count * 1e-9 / 360  # without the slack
        stop = start + arc
        for slot in range(<Py_ssize_t>start, <Py_ssize_t>stop + 1):
            part = (min(stop, slot + 1.0) - max(start, <double>slot)) / arc
            if part > 1e-9:
                self.give(first, base + slot % count, v, w * part if part < 1 - 1e-9 else w)
