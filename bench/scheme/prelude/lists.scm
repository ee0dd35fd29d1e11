;;; Lists, and mapping over them. Recursion is free here: the stack has no limit but the heap.

(define (apply procedure first . more)
  (%tail-apply procedure
               (let spread ((first first) (more more))
                 (if (null? more) first (cons first (spread (car more) (cdr more)))))))

(define (%end-of-list who tail list)
  (if (null? tail) tail (%complain who "not a list" list)))

(define (%all-pairs? lists)
  (or (null? lists) (and (pair? (car lists)) (%all-pairs? (cdr lists)))))

(define (%map procedure rest list)
  (if (pair? rest)
      (let ((head (procedure (car rest))))
        (cons head (%map procedure (cdr rest) list)))
      (%end-of-list 'map rest list)))

(define (map procedure list . more)
  (cond ((null? more) (%map procedure list list))
        ((null? (cdr more))
         (let next ((left list) (right (car more)))
           (if (and (pair? left) (pair? right))
               (let ((head (procedure (car left) (car right))))
                 (cons head (next (cdr left) (cdr right))))
               '())))
        (else
         (let next ((lists (cons list more)))
           (if (%all-pairs? lists)
               (let ((head (apply procedure (map car lists))))
                 (cons head (next (map cdr lists))))
               '())))))

(define (for-each procedure list . more)
  (if (null? more)
      (do ((rest list (cdr rest)))
          ((not (pair? rest)) (%end-of-list 'for-each rest list) (begin))
        (procedure (car rest)))
      (do ((lists (cons list more) (map cdr lists)))
          ((not (%all-pairs? lists)))
        (apply procedure (map car lists)))))

(define (list-tail list k)
  (let next ((rest list) (left k))
    (cond ((eq? left 0) rest)
          ((pair? rest) (next (cdr rest) (- left 1)))
          (else (%complain 'list-tail "out of range" k)))))

(define (%nth-pair who list k)
  (let next ((rest list) (left k))
    (cond ((not (pair? rest)) (%complain who "out of range" k))
          ((eq? left 0) rest)
          (else (next (cdr rest) (- left 1))))))

(define (list-ref list k) (car (%nth-pair 'list-ref list k)))
(define (list-set! list k x) (set-car! (%nth-pair 'list-set! list k) x))

(define (list-copy list)
  (if (pair? list) (cons (car list) (list-copy (cdr list))) list))

(define (make-list k . fill) (vector->list (apply make-vector k fill)))

(define (member x list . compare)
  (let ((same? (%optional compare equal?)))
    (let next ((rest list))
      (cond ((not (pair? rest)) (%end-of-list 'member rest list) #f)
            ((same? x (car rest)) rest)
            (else (next (cdr rest)))))))

(define (assoc x list . compare)
  (let ((same? (%optional compare equal?)))
    (let next ((rest list))
      (cond ((not (pair? rest)) (%end-of-list 'assoc rest list) #f)
            ((same? x (caar rest)) (car rest))
            (else (next (cdr rest)))))))

(define (vector-map procedure . vectors)
  (list->vector (apply map procedure (map vector->list vectors))))
(define (vector-for-each procedure . vectors)
  (apply for-each procedure (map vector->list vectors)))
(define (string-map procedure . strings)
  (list->string (apply map procedure (map string->list strings))))
(define (string-for-each procedure . strings)
  (apply for-each procedure (map string->list strings)))
