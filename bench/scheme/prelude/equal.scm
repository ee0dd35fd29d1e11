;;; equal?, which ends on cyclic data too (Adams and Dybvig, "Efficient Nondestructive Equality
;;; Checking for Trees and Graphs"). It descends blindly while its fuel is positive. For a short
;;; while below zero it merges the nodes that it compares into sets, and passes over any two that
;;; are in one set already.

(define-syntax %burn
  (syntax-rules ()
    ((_ fuel) (if (> fuel -20) (- fuel 1) 1000))))

(define (equal? a b)
  (or (eq? a b) (and (%compare a b 10000 (cons #f '())) #t)))

;; The fuel that is left, or #f if they differ. `sets` holds a table, once one is needed.
(define (%compare a b fuel sets)
  (cond ((eq? a b) fuel)
        ((pair? a)
         (and (pair? b)
              (if (and (<= fuel 0) (%merge! a b sets))
                  0
                  (let ((fuel (%compare (car a) (car b) (%burn fuel) sets)))
                    (and fuel (%compare (cdr a) (cdr b) fuel sets))))))
        ((vector? a)
         (and (vector? b)
              (= (vector-length a) (vector-length b))
              (if (and (<= fuel 0) (%merge! a b sets))
                  0
                  (do ((i 0 (+ i 1))
                       (fuel (%burn fuel) (%compare (vector-ref a i) (vector-ref b i) fuel sets)))
                      ((or (not fuel) (= i (vector-length a))) fuel)))))
        ((symbol? a) #f)
        ((string? a) (and (string? b) (string=? a b) fuel))
        ((eqv? a b) fuel)
        (else
         (and (bytevector? a) (bytevector? b)
              (%compare (bytevector->list a) (bytevector->list b) fuel sets)))))

;; True if they were in one set already. A set's members lead by their cars to one with #f there.
(define (%merge! a b sets)
  (define (root node)
    (cond ((car node) (set-car! node (root (car node))) (car node))
          (else node)))
  (define (set-of x)
    (root (or (hash-table-ref/default (car sets) x #f)
              (let ((node (list #f))) (hash-table-set! (car sets) x node) node))))
  (unless (car sets) (set-car! sets (make-hash-table eq?)))
  (let ((a (set-of a)) (b (set-of b)))
    (or (eq? a b) (begin (set-car! a b) #f))))
