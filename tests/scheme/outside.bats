# Programs written elsewhere, unchanged, from Debian's packages scm, slib and jacal
# shellcheck disable=SC2154 # common.bash and make set these variables
load common

# It reads its own text from the current directory, and reports five times.
r4rstest() {
    echo "$*"
    ln -sf /usr/share/doc/scm/examples/r4rstest.scm .
    echo '(test-cont) (test-sc4) (test-delay)' >optional.scm
    scheme --fold-case "$@" r4rstest.scm optional.scm >report
    [ "$(grep -c '^Passed all tests' report)" = 5 ]
}

@test "r4rstest passes on every preset" {
    for preset in "${presets[@]}" "${access_presets[@]}"; do
        r4rstest --set "preset=$preset"
    done
}

@test "r4rstest passes on every preset under stress" {
    for preset in "${presets[@]}" "${access_presets[@]}"; do
        r4rstest --set "preset=$preset" --set "$(stress 499)"
    done
}

@test "SLIB's defmacro, bytes and formatted output work" {
    cat >uses.scm <<'SCHEME'
(require 'fluid-let)
(require 'printf)
(define x 1)
(define (get) x)
(define port (open-input-bytevector (bytes 1 2 3)))
(printf "%d %04x %a" (fluid-let ((x 2)) (get)) (logior 240 15) (bytes->list (read-bytes -2 port)))
SCHEME
    [ "$(scheme "$slib" uses.scm)" = '2 00ff (2 1)' ]
}

@test "SLIB's records are a type of their own" {
    cat >uses.scm <<'SCHEME'
(require 'record)
(define point (make-record-type "point" '(x y)))
(define p ((record-constructor point '(y x)) 1 2))
(define (attempt thunk) (guard (e (#t 'refused)) (thunk)))
((record-modifier point 'y) p 3)
(write (list ((record-accessor point 'x) p) ((record-accessor point 'y) p)
             ((record-predicate point) p) (vector? p)
             (attempt (lambda () ((record-accessor (make-record-type "point" '(x)) 'x) p)))
             (attempt (lambda () ((record-constructor point) 1)))))
SCHEME
    [ "$(scheme "$slib" uses.scm)" = '(2 3 #t #f refused refused)' ]
}

@test "JACAL expands and factors as it does on scm" {
    echo '(slib:load "/usr/lib/jacal/math") (math)' >jacal.scm
    cat >session <<'JACAL'
(x+y+1)^4;
(a+b)^3*(a-b)^2/(a^2-b^2);
factor(x^6-1);
factor(6*x^2*y+3*x*y^2-4*x-2*y);
factor(x^3+3*x^2*y+3*x*y^2+y^3-z^3);
qed;
JACAL
    scm -f jacal.scm <session >expected
    grep -qF 'e3: (2 x + y) (-2 + 3 x y)' expected
    scheme --fold-case "$slib" jacal.scm <session | diff expected -
}
